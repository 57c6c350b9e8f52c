"""A check of figures that stands in for the eye."""

import itertools

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from matplotlib.transforms import Bbox


def assert_readable(figure):
    """Every text that is drawn lies within the figure and clear of the others."""
    renderer, boxes = FigureCanvasAgg(figure).get_renderer(), []
    figure.draw(renderer)
    figure.set_layout_engine("none")
    draw_text = renderer.draw_text

    def record(context, x, y, words, *arguments, mtext=None, **keywords):
        boxes.append((words, Text.get_window_extent(mtext, renderer).padded(-0.5)))
        draw_text(context, x, y, words, *arguments, mtext=mtext, **keywords)

    renderer.draw_text = record
    figure.draw(renderer)
    assert boxes
    for words, box in boxes:
        assert Bbox.union([box, figure.bbox]).bounds == figure.bbox.bounds, f"{words} is cut off"
    for (first, one), (second, other) in itertools.combinations(boxes, 2):
        assert not one.overlaps(other), f"{first} overlaps {second}"
