"""Short binary codes for vectors, and an index that searches them.

    model = bahash.train(x, bits=64)
    codes = model.encode(x)
    distances, ids = bahash.Index.build(x).search(queries, k=10)

All the work is done by the Go library, so files, codes and results are those of the
bahash command. bahash.transformer is for scikit-learn, and bahash.langchain for LangChain.
"""

from ._bridge import Step
from ._codes import CodeIndex, dedup
from ._index import Changed, Index, IndexGroup
from ._model import Model, load, train
from ._solver import BoxQP, Solution
from ._table import Row

__all__ = ["BoxQP", "Changed", "CodeIndex", "Index", "IndexGroup", "Model", "Row", "Solution", "Step", "dedup", "load", "train"]
