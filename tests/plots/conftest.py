import matplotlib
import pytest
from matplotlib import pyplot


@pytest.fixture(autouse=True)
def _render_and_leave_the_style_alone():
    pyplot.close(pyplot.figure())  # Settles the backend, which is one of the settings.
    before = dict(matplotlib.rcParams)
    yield
    try:
        for number in pyplot.get_fignums():
            pyplot.figure(number).draw_without_rendering()
    finally:
        pyplot.close("all")
    assert dict(matplotlib.rcParams) == before
