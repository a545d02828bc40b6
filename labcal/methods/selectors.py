from labcal.methods.models import Method
from labcal.procedures.schema import Quantity


def quantities() -> dict[str, Quantity]:
    """Every quantity that some procedure needs a standard for."""
    return {
        name: quantity
        for method in Method.objects.all()
        for name, quantity in method.procedure.quantities.items()
    }
