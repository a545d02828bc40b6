from django.db import migrations, models

from labcal.core.audit.trigrams import TrigramIndex


class Migration(migrations.Migration):
    dependencies = [
        ("instruments", "0001_initial"),
        ("methods", "0004_earlier_versions"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="customer",
            index=models.Index(fields=["address", "id"], name="customer_by_address"),
        ),
        migrations.AddIndex(
            model_name="customer",
            index=models.Index(fields=["contact", "id"], name="customer_by_contact"),
        ),
        migrations.AddIndex(
            model_name="customer",
            index=models.Index(fields=["phone", "id"], name="customer_by_phone"),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["serial", "id"], name="instrument_by_serial"),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["asset_number", "id"], name="instrument_by_asset_number"),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["model", "id"], name="instrument_by_model"),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["customer", "id"], name="instrument_by_customer"),
        ),
        migrations.AddIndex(
            model_name="instrumentmodel",
            index=models.Index(fields=["designation", "id"], name="model_by_designation"),
        ),
        migrations.AddIndex(
            model_name="instrumentmodel",
            index=models.Index(fields=["name", "id"], name="model_by_name"),
        ),
        migrations.AddIndex(
            model_name="instrumentmodel",
            index=models.Index(fields=["accuracy_class", "id"], name="model_by_accuracy_class"),
        ),
        TrigramIndex(
            "instruments_customer", ["name", "name_en", "address", "address_en", "contact", "phone"]
        ),
        TrigramIndex(
            "instruments_instrumentmodel",
            ["designation", "name", "name_en", "manufacturer", "manufacturer_en"],
        ),
        TrigramIndex("instruments_instrument", ["serial", "asset_number"]),
    ]
