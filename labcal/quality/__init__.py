"""Quality control: writing procedures, tracing, intermediate checks and drift."""
