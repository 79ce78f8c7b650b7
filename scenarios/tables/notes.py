"""The words of the notes on reading a table."""

from network.basics.wording import Wording


class TableNote(Wording):
    """What the reader tells the user of how it took a table, of whatever sort."""

    UNREADABLE = (
        "{table}: {count:,} of its rows cannot be read, such as row {example}, and are left out of the plan "
        "and of every figure: see unreadable.csv."
    )
    NO_HEADER = (
        '{table} has no row of column names, so they are called "column 1" and so on.'
    )
    HIDDEN = "{hidden}, and left out."
    MERGED = (
        "{table}: a cell that is merged over several rows is read for each of them."
    )
    TOOK_UNLESS_NAMED = "{table}: took {columns}. To choose others, or [] for none, use {section}.columns."
    UNUSED_SHAPES = "{table}: the shapes in {columns} are not used."
    TOOK = "{table}: took {columns}."
