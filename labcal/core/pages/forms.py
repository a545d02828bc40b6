"""What every form does: ISO dates, printable text and limits on uploads."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.utils.functional import lazy
from django.utils.translation import gettext as _

from labcal.compute.numbers import as_meant
from labcal.compute.text import InputError
from labcal.core.pages.language import say
from labcal.core.pages.uploads import check_content
from labcal.files.documents import fonts
from labcal.files.readers.dates import parse_date

MAX_UPLOAD_MB = 20
MAX_REASON = 2000


@contextmanager
def as_form_error(field: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = say(error.text)
        raise ValidationError({field: message} if field else message) from error


def require_reason(reason: str) -> None:
    if not reason:
        raise ValidationError(_("Write the reason."))
    if len(reason) > MAX_REASON:
        message = _("A reason has at most %(limit)s characters.")
        raise ValidationError(message % {"limit": MAX_REASON})


class DateField(forms.DateField):
    widget = forms.DateInput(attrs={"type": "date", "max": "2999-12-31"}, format="%Y-%m-%d")

    def to_python(self, value: Any) -> date | None:
        if not isinstance(value, str) or not value.strip():
            return super().to_python(value)
        with as_form_error():
            return parse_date(value)


class PasswordField(forms.CharField):
    def __init__(
        self, label: Any, autocomplete: str, *, max_length: int | None = 200, **kwargs: Any
    ) -> None:
        widget = forms.PasswordInput({"autocomplete": autocomplete})
        super().__init__(label=label, strip=False, max_length=max_length, widget=widget, **kwargs)


def _over_the_limit(name: str | None, limit_mb: int) -> str:
    message = _("“%(name)s” is over the limit of %(limit)s MB. Save it smaller.")
    return message % {"name": name, "limit": limit_mb}


def limit_attributes(limit_mb: int) -> dict[str, Any]:
    """With these on a file input, uploads.js refuses a larger file as it is chosen."""
    message = lazy(_over_the_limit, str)("{name}", limit_mb)
    return {"data-largest": str(limit_mb * 2**20), "data-over": message}


class UploadField(forms.FileField):
    """Checks a file's size and content. docs/reference.md gives the rules."""

    def __init__(
        self, *, limit_mb: int = MAX_UPLOAD_MB, any_name: bool = False, **kwargs: Any
    ) -> None:
        widget = forms.FileInput(limit_attributes(limit_mb))
        super().__init__(max_length=200, widget=widget, allow_empty_file=True, **kwargs)
        self.limit_mb, self.any_name = limit_mb, any_name

    def validate(self, value: "UploadedFile[Any] | None") -> None:
        super().validate(value)
        if value and (value.size or 0) > self.limit_mb * 1024 * 1024:
            raise ValidationError(_over_the_limit(value.name, self.limit_mb))
        if value:
            check_content(value.name or "", value, any_name=self.any_name)


class PrintableForm(forms.BaseForm):
    """Names a character that no font has when it is typed, not when a certificate is due."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        for field in self.fields.values():
            if isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 3

    def clean(self) -> dict[str, Any]:
        super().clean()
        for name, value in list(self.cleaned_data.items()):
            if isinstance(value, str) and not isinstance(
                self.fields[name].widget, forms.PasswordInput
            ):
                self.cleaned_data[name] = fonts.normalise(value)
                if self.fields[name].required and not as_meant(value):  # it cannot be seen
                    self.add_error(name, self.fields[name].error_messages["required"])
                try:
                    fonts.require_printable(value, is_printed=name != "notes")
                except InputError as error:
                    self.add_error(name, say(error.text))
        return self.cleaned_data


class RegisterForm(PrintableForm, forms.ModelForm):  # type: ignore[type-arg]
    """`seen` lets the service tell whether someone else saved while this page was open."""

    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)
