"""Work orders: a customer's instruments, from their intake to their return."""
