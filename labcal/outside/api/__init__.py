"""What other programs see, and the tokens that let them in."""
