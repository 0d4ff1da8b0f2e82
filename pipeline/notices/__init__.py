"""Every notice, refusal, rejection reason and table `reason`, in English, Russian and Ukrainian.

The texts are declared in `data/notices/`; `registry` describes the format. Code names a text by its key:

    Message("file_duplicate", file=name, original=other)       in Python
    message_expr("cell_negative", value=pl.col("cell"))       in polars (`pipeline.notices.expressions`)
    message('meter_swaps', {n: count(*), assets: list(asset)})    in SQL
"""

from pipeline.notices.message import Message, MessageError, sentences

__all__ = ["Message", "MessageError", "sentences"]
