"""How a party departs from the orders that its strategy would honestly send."""
