from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import UploadField
from labcal.files.readers.limits import LEDGER


class FileForm(forms.Form):
    file = UploadField(
        label=_("File"),
        limit_mb=LEDGER.size // 2**20,
        any_name=True,
        help_text=_("Excel (xlsx, xls), ods or CSV, up to 20 MB and 100,000 rows."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
