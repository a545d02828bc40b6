"""Tells a customer's users of the lab's answer to a request. The reason stays in the portal."""

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.accounts.models import Lab, User
from labcal.compute.text import Text
from labcal.mail import letters, outbox
from labcal.orders.models import CalibrationRequest, OrderState

ANSWERED = "request_answered"
_ACCEPTED = (
    Text("Calibration request accepted: {order}", "校准申请已受理：{order}"),
    Text(
        "We have accepted your calibration request of {day}. Its work order is {order}, and the "
        "promised date is {promised}.",
        "贵单位 {day} 的校准申请已受理，委托单号 {order}，承诺完成日期 {promised}。",
    ),
    Text("Sign in to follow its progress.", "请登录查看进度。"),
)
_DECLINED = (
    Text("Calibration request of {day} declined", "{day} 的校准申请未予受理"),
    Text(
        "We have declined your calibration request of {day}.",
        "贵单位 {day} 的校准申请未予受理。",
    ),
    Text("Sign in to read why.", "请登录查看原因。"),
)


def _day(request: CalibrationRequest, lab: Lab) -> str:
    """A worker does not run in the lab's time zone, as a page does."""
    return request.made_at.astimezone(lab.zone).date().isoformat()


def announce(request: CalibrationRequest) -> None:
    """Call it in the transaction that accepts or declines the request."""
    topic = request.order.number if request.order else _day(request, Lab.current())
    for user in outbox.recipients().filter(customer=request.customer_id):
        outbox.post(kind=ANSWERED, about_id=request.pk, topic=topic, user=user)


def _write(request_id: int, user: User) -> letters.Letter | None:
    """Asks again whose it is and whether the order stands: a notice may have waited for days."""
    request = CalibrationRequest.objects.filter(customer=user.customer_id, pk=request_id).first()
    if not request or (request.order and request.order.state == OrderState.CANCELLED):
        return None
    lab = Lab.current()
    facts = {"day": _day(request, lab)}
    if order := request.order:
        facts |= {"order": order.number, "promised": order.promised_on.isoformat()}
        words, path = _ACCEPTED, reverse("portal_order", args=[order.pk])
    else:
        words, path = _DECLINED, reverse("portal_request", args=[request.pk])

    def write(language: str) -> tuple[str, list[str]]:
        subject, *paragraphs = (each.say(language).format_map(facts) for each in words)
        link = settings.PUBLIC_URL and settings.PUBLIC_URL + path
        return subject, [*paragraphs, link, lab.name.say(language)]

    return letters.in_languages(order.language if order else lab.language, write)


letters.KINDS[ANSWERED] = letters.Kind(_("Request answered"), _write)
