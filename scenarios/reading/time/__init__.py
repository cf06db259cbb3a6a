"""From a table's dates, hours and stamps to periods in UTC."""
