from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import PasswordField, UploadField, as_form_error
from labcal.core.pages.images import redrawn_image
from labcal.core.sealing.models import SealSettings
from labcal.core.sealing.services import time_stamp_service
from labcal.files.documents.seal_keys import from_pkcs12

_IMAGE = _("PNG or JPEG, up to 5 MB.")


class KeyForm(forms.Form):
    file = UploadField(
        label=_("PKCS#12 file"), limit_mb=1, any_name=True, help_text=_("A .p12 or .pfx file.")
    )
    file_password = PasswordField(_("The file's password"), "off", required=False)
    password = PasswordField(_("Your password"), "off")

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if "file" in data and "file_password" in data:
            with as_form_error("file"):
                data["key"] = from_pkcs12(data["file"].read(), data["file_password"])
        return data


class SettingsForm(forms.Form):
    # Not a URLField, which refuses a host on the lab's own network that has no domain.
    time_stamp_url = forms.CharField(
        label=_("Time-stamp service"),
        max_length=300,
        required=False,
        help_text=SealSettings._meta.get_field("time_stamp_url").help_text,
    )
    new_stamp = UploadField(
        label=_("Image of the lab's stamp"), required=False, limit_mb=5, help_text=_IMAGE
    )
    remove_stamp = forms.BooleanField(label=_("Remove the stamp"), required=False)

    def clean_new_stamp(self) -> bytes | None:
        return redrawn_image(self.cleaned_data["new_stamp"])

    def clean_time_stamp_url(self) -> str:
        """A new service is tried at once, since a wrong one would hold up every certificate."""
        url: str = self.cleaned_data["time_stamp_url"]
        if not url or "time_stamp_url" not in self.changed_data:
            return url
        try:
            parts = urlsplit(url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValidationError(_("Give an address that begins with http:// or https://."))
        if "@" in parts.netloc:
            raise ValidationError(
                _("Leave the login out of the address, and set LABCAL_TIME_STAMP_LOGIN.")
            )
        from labcal.files.documents.seal import try_service

        with as_form_error():
            try_service(time_stamp_service(url))
        return url


class SignatureForm(forms.Form):
    image = UploadField(label=_("Image of your signature"), limit_mb=5, help_text=_IMAGE)
    password = PasswordField(_("Your password"), "off")

    def clean_image(self) -> bytes | None:
        return redrawn_image(self.cleaned_data["image"])
