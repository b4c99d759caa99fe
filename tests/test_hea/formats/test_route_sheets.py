import pytest

import hea
from hea.formats.tabular import route_sheets
from hea.formats.tabular.delimited import from_text


def test_ids_that_the_instance_lacks_are_refused_or_listed_as_dropped():
    instance = hea.Instance(
        depots=[[0, 0]], customers=[[1, 0], [2, 0]], demands=[1, 1], capacity=5, ids=list("DAB")
    )
    sheet, dropped = from_text("route,id\n1,A\n1,gone\n1,B\n", "plan.csv"), []
    routes = route_sheets.read(sheet, "plan.csv", instance, dropped=dropped)
    assert (routes, dropped) == ([hea.Route("D", ("A", "B"))], ["gone"])
    with pytest.raises(hea.InputError, match="'gone' is not a stop"):
        route_sheets.read(sheet, "plan.csv", instance)
