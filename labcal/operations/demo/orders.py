"""The demonstration's work order and request. They use instruments of their own."""

from datetime import timedelta

from labcal.core.accounts.models import Lab
from labcal.desk.orders import requests, services
from labcal.desk.orders.models import CalibrationRequest, Order
from labcal.desk.orders.scope import Requirements
from labcal.operations.demo.builder import Builder
from labcal.registers.instruments.models import Instrument


def add(builder: Builder) -> None:
    today, technician = Lab.current().today(), builder.users["technician"]
    sampler = builder.instruments["DEMO-B003"]
    services.take_in(
        actor=technician,
        order=Order(
            customer=sampler.customer,
            contact=builder.users["customer2"].name,
            received_on=today - timedelta(days=2),
            promised_on=today + timedelta(days=5),
            technician=technician,
        ),
        arrivals=[
            services.Arrival(
                Instrument(model=sampler.model, serial=f"DEMO-N00{number}"),
                Requirements(rule="simple", interval_months=12),
                accessories="演示：电源线 Demo: mains lead",
            )
            for number in (1, 2, 3)
        ],
    )
    requests.ask(
        actor=builder.users["customer2"],
        request=CalibrationRequest(message="演示：下周送样。Demo: it will come next week."),
        described=[("DEMO-FS200", "DEMO-N004")],
    )
