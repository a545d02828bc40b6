"""What is due: customers' instruments and the lab's standards, as lists and as reminders."""
