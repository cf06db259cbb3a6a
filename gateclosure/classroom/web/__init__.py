"""The classroom's pages. The server writes them whole, and one script keeps them fresh."""
