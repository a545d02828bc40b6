from django.db import models


class MonthTally(models.Model):
    """What was issued in one month, added up as it is issued, so that no page need count it."""

    month = models.DateField(primary_key=True)  # its first day
    calibrations = models.PositiveIntegerField(default=0)
    averages = models.PositiveIntegerField(default=0)
    amendments = models.PositiveIntegerField(default=0)
    # How many calibrations took each number of days from receipt to issue.
    turnarounds = models.JSONField(default=dict)
    promised = models.PositiveIntegerField(default=0)
    on_time = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"
