"""Switching language on a refused form opens the address that the form was sent to."""

from django.urls import reverse

BROWSER = {"Accept": "text/html,*/*;q=0.8"}


def test_a_browser_is_led_to_the_page_that_the_form_belongs_to(bench):
    average, client = bench.average(), bench.client("technician")
    address = reverse("average_amend", args=[average.pk])
    assert client.get(address, headers=BROWSER)["Location"] == average.get_absolute_url()
    assert client.get(address).status_code == 405


def test_with_no_page_above_it_is_led_home(bench):
    address = reverse("record_cancel", args=[bench.record().pk])
    assert bench.client("technician").get(address, headers=BROWSER)["Location"] == "/"
