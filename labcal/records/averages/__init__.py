"""Monitoring stations, and reports of their time averages."""
