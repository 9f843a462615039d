import pickle

from shelterwise.models.memo import Memo


def test_the_least_recently_used_is_dropped():
    memo = Memo(2)
    first, second = memo.get("a", object), memo.get("b", object)
    assert memo.get("a", object) is first
    memo.get("c", object)
    assert memo.get("a", object) is first
    assert memo.get("b", object) is not second


def test_of_two_that_race_both_get_the_first_result():
    memo = Memo()
    assert memo.get("key", lambda: f"after {memo.get('key', lambda: 'first')}") == "first"


def test_a_pickled_one_is_empty():
    memo = Memo()
    memo.get("key", lambda: "old")
    assert pickle.loads(pickle.dumps(memo)).get("key", lambda: "new") == "new"
