"""What pages need for typing that is kept in the browser and arrives later."""

from django import template

from labcal.calibrations.late import late_arrivals
from labcal.calibrations.marks import owner_mark, record_mark

register = template.Library()
register.filter("owner_mark", owner_mark)
register.filter("record_mark", record_mark)
register.simple_tag(late_arrivals)
