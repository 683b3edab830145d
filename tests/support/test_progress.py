import sys
from types import SimpleNamespace

from bayesdiff.support.progress import progress_bar


def work(description, progress):
    with progress_bar(2, description, progress) as advance:
        with progress_bar(1, "inner", True) as inner:
            inner(1)
        advance(2)


def test_one_bar_on_standard_error_with_markup_kept_as_text(capsys):
    work("[bold]outer", True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "[bold]outer" in err
    assert "100%" in err
    assert "inner" not in err


def test_no_bar_unless_someone_watches(capsys):
    work("outer", None)
    assert capsys.readouterr() == ("", "")


def test_a_notebook_gets_an_html_bar_that_is_then_cleared(monkeypatch):
    shown = []
    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    handle = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    display = SimpleNamespace(display=lambda *_, **__: handle)
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    work("<b>", True)
    assert shown == ['&lt;b&gt; <progress value="2.0" max="2"></progress>', ""]
