from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import UploadField
from labcal.desk.importing.rows import Options
from labcal.files.readers.ledgers import MAX_BYTES

_ENCODINGS = ("utf-8", "utf-16", "gbk", "big5", "cp1250", "cp1251", "cp1252")


class FileForm(forms.Form):
    file = UploadField(
        label=_("File"),
        limit_mb=MAX_BYTES // 2**20,
        any_name=True,
        help_text=_("Excel (xlsx, xls), ods or CSV, up to 20 MB and 100,000 rows."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


class OptionsForm(forms.Form):
    """For a file that does not show how it is to be read."""

    sheet = forms.CharField(
        label=_("Sheet"), required=False, max_length=100, help_text=_("Its name or its number.")
    )
    encoding = forms.ChoiceField(
        label=_("Encoding"),
        required=False,
        choices=[("", _("As the file shows")), *((name, name.upper()) for name in _ENCODINGS)],
    )
    date_order = forms.ChoiceField(
        label=_("Order of dates"),
        required=False,
        choices=[
            ("", _("As the file shows")),
            ("ymd", _("Year, month, day")),
            ("dmy", _("Day, month, year")),
            ("mdy", _("Month, day, year")),
        ],
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    @property
    def options(self) -> Options:
        return Options(**self.cleaned_data)
