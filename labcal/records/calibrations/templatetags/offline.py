"""What pages need for typing that is kept in the browser and arrives later."""

from django import template

from labcal.records.calibrations.autosave.payload import owner_mark, record_mark
from labcal.records.calibrations.held_back import late_arrivals

register = template.Library()
register.filter("owner_mark", owner_mark)
register.filter("record_mark", record_mark)
register.simple_tag(late_arrivals)
