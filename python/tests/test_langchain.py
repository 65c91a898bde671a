import gc

import numpy as np
import pytest
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_tests.integration_tests import VectorStoreIntegrationTests

from bahash.langchain import BahashVectorStore


class TestStandard(VectorStoreIntegrationTests):
    @pytest.fixture
    def vectorstore(self, tmp_path):
        store = BahashVectorStore(self.get_embeddings(), path=tmp_path / "docs.bhi")
        yield store
        store.close()


class Angles(Embeddings):
    """A text is an angle in degrees."""

    def embed_query(self, text):
        return [3 * np.cos(np.radians(float(text))), 3 * np.sin(np.radians(float(text)))]

    def embed_documents(self, texts):
        return [self.embed_query(text) for text in texts]


ODD = 'odd "name"] or true\\\n é'


@pytest.fixture
def store(tmp_path):
    metadatas = [{"year": 2020, "tags": ["a"], "text": "t"}, {"year": 2021, ODD: 1}, {"year": 2022, "by": {"name": "x"}}, {}]
    return BahashVectorStore.from_texts(["0", "1", "60", "180"], Angles(), metadatas, ids=list("0123"), path=tmp_path / "docs.bhi")


@pytest.mark.parametrize(
    ("filter", "ids"),
    [
        ({}, "0123"),
        ({"year": 2021}, "1"),
        ({"year": [2020, 2022]}, "02"),
        ({"year": {"$gt": 2020, "$lte": 2021}}, "1"),
        ({"year": {"$nin": [2020]}}, "123"),
        ({"year": {"$between": [2021, 2022]}, "by.name": "x"}, "2"),
        ({"by": {"name": {"$ne": "x"}}}, "013"),
        ({"year": {"$exists": False}}, "3"),
        ({"$or": [{"tags": {"$contains": "a"}}, {"$and": [{ODD: 1}]}]}, "01"),
        ({"$not": {"text": "t"}}, "123"),
        ({"$or": []}, ""),
        ({"text": '" or true or "'}, ""),
        ("metadata.year > 2021", "2"),
    ],
)
def test_filters(store, filter, ids):
    assert "".join(document.id for document in store.similarity_search("0", filter=filter)) == ids
    store.delete(filter=filter)
    assert len(store.index) == 4 - len(ids)


def test_bad_calls_say_why(store):
    for message, filter in {"operator '\\$like'": {"a": {"$like": 1}}, "needs a list": {"a": {"$in": "b"}}, "is a dict": len}.items():
        with pytest.raises(ValueError, match=message):
            store.similarity_search("0", filter=filter)
    for message, filter in {'"metadata.nobody", which no row has': {"nobody": 1}, '"metadata.year" for text': {"year": "2021"}}.items():
        with pytest.raises(ValueError, match=message):
            store.similarity_search("0", filter=filter)
    with pytest.raises(ValueError, match="either ids or a filter"):
        store.delete()


def test_relevance_is_the_cosine(store):
    scores = [score for _, score in store.similarity_search_with_relevance_scores("0")]
    assert scores == pytest.approx([1, np.cos(np.radians(1)), 0.5, 0], abs=1e-6)
    assert len(store.as_retriever(search_type="similarity_score_threshold", search_kwargs={"score_threshold": 0.6}).invoke("0")) == 2


def test_marginal_relevance_passes_over_a_near_copy(store):
    retriever = store.as_retriever(search_type="mmr", search_kwargs={"k": 2, "lambda_mult": 0.3, "filter": {"year": {"$gt": 0}}})
    assert [document.id for document in retriever.invoke("-5")] == ["0", "2"]
    assert store.max_marginal_relevance_search("0", filter={"year": 0}) == []


def test_documents_outlive_the_store(store, tmp_path):
    assert store.add_texts(["5", "6"], ids=["3", "3"]) == ["3", "3"]
    store.close()
    assert BahashVectorStore(Angles(), path=tmp_path / "docs.bhi").get_by_ids(["3"]) == [Document("6", id="3")]
    with pytest.raises(ValueError, match="metric='cosine', not 'l2'"):
        BahashVectorStore(Angles(), path=tmp_path / "docs.bhi", metric="l2")


def test_a_store_without_a_path_ends_quietly(recwarn):
    assert BahashVectorStore.from_documents([Document("7")], Angles()).similarity_search("0")[0].page_content == "7"
    gc.collect()
    assert not [warning for warning in recwarn if "never saved" in str(warning.message)]
