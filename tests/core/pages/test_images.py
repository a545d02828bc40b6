import io

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import ExifTags, Image

from labcal.core.accounts.forms import LabForm
from labcal.core.pages.images import redrawn_image
from labcal.core.sealing.forms import SettingsForm, SignatureForm

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)


def saved(image, kind="PNG", **options):
    image.save(file := io.BytesIO(), kind, **options)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("size", [(1, 20_001), (20_001, 1)])
def test_a_long_thin_image_is_refused_before_its_pixels_are_read(size, monkeypatch):
    upload = saved(Image.new("1", size))
    monkeypatch.delattr(Image.core, "new")
    with pytest.raises(ValidationError, match="20,000 pixels wide or high"):
        redrawn_image(upload)


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("form", "field"),
    [
        (LabForm, "new_logo"),
        (LabForm, "new_mark"),
        (SettingsForm, "new_stamp"),
        (SignatureForm, "image"),
    ],
)
def test_every_form_that_takes_an_image_says_so(form, field):
    upload = SimpleUploadedFile("a.png", saved(Image.new("1", (1, 20_001))).read())
    assert "20,000 pixels" in form({}, {field: upload}).errors[field][0]


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_a_large_photo_is_turned_upright_and_reduced_with_no_seam(kind):
    photo, exif = Image.new("RGB", (1000, 3000), "blue"), Image.Exif()
    photo.paste("red", (0, 0, 1000, 1500))
    exif[ExifTags.Base.Orientation] = 6  # its top row is the right-hand side
    with Image.open(io.BytesIO(redrawn_image(saved(photo, kind, exif=exif)))) as redrawn:
        assert (redrawn.size, dict(redrawn.getexif())) == ((1200, 400), {})
        for columns, colour in [(range(580), BLUE), (range(620, 1200), RED)]:
            assert all(redrawn.getpixel((x, 200)) == pytest.approx(colour, abs=3) for x in columns)


def test_a_palettes_transparency_is_kept():
    stamp = Image.new("P", (3000, 100), 0)
    stamp.putpalette([255, 255, 255, 255, 0, 0])
    stamp.paste(1, (0, 0, 1500, 100))
    with Image.open(io.BytesIO(redrawn_image(saved(stamp, transparency=0)))) as redrawn:
        assert (redrawn.getpixel((10, 10)), redrawn.getpixel((1100, 10))[3]) == (RED, 0)
