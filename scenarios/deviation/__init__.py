"""What a party could gain by gaming the rules: best responses, and whether they settle."""
