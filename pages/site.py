"""The site's pages, in the order of its navigation."""

from .cell import page as cell
from .compare import page as compare
from .design import page as design
from .explore import page as explore
from .paper import page as paper
from .review import page as review
from .simulate import page as simulate

PAGES = (explore.PAGE, design.PAGE, cell.PAGE, compare.PAGE, simulate.PAGE, paper.PAGE, review.PAGE)
