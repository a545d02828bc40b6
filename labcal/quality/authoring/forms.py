"""The two ways to start a draft. Each form's `start` holds the arguments of `drafts.start`."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import UploadField, as_form_error
from labcal.files.readers.files import MAX_BYTES, decode_text
from labcal.registers.methods.drafts import as_next_version, chosen_start, start_choices


class StartForm(forms.Form):
    start: dict[str, str]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


class CopyForm(StartForm):
    original = forms.ChoiceField(label=_("Start from"), choices=start_choices)
    slug = forms.CharField(
        label=_("Identifier of the copy"),
        required=False,
        help_text=_(
            "Leave it empty for the next version of the same procedure. "
            "A copy of a built-in one needs an identifier of its own."
        ),
    )

    def clean(self) -> None:
        if self.errors:
            return
        original = chosen_start(self.cleaned_data["original"])
        try:
            text = as_next_version(original.text, self.cleaned_data["slug"] or original.slug)
        except ValidationError as error:
            raise ValidationError({"slug": error}) from error
        self.start = {"text": text, "started_from": original.name, "copied": original.text}


class UploadForm(StartForm):
    file = UploadField(
        label=_("Procedure file"), limit_mb=1, help_text=_("TOML text of 1 MB at most.")
    )

    def clean_file(self) -> None:
        file = self.cleaned_data["file"]
        with as_form_error():
            self.start = {"text": decode_text(file.read(MAX_BYTES + 1)), "started_from": file.name}
