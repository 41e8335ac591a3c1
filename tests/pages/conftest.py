import pytest

from tests.pages.visitor import Visitor


@pytest.fixture
def visit(browser, site):
    """Opens a page. It must leave the console clean and ask nothing of any other host."""
    visitors = []

    def open_page(path, **options):
        visitors.append(Visitor(browser, site, **options))
        return visitors[-1].open(path)

    yield open_page
    for visitor in visitors:
        visitor.page.context.close()
    for visitor in visitors:
        assert visitor.console == []
        assert [
            url for url in visitor.requests if not url.startswith((site, "blob:", "data:"))
        ] == []
