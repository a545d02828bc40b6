"""What customers and other programs see: the portal and the API."""
