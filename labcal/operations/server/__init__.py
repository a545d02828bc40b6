"""The web server: cheroot for HTTP, and a few threads that run Django."""
