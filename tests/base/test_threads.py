import pytest

from team_solvers.base.threads import for_each


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_each_item_gets_its_own_result_in_order(threads):
    assert for_each(str, range(50), threads) == [str(number) for number in range(50)]
    assert for_each(str, [], threads) == []


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_in_a_job_reaches_the_caller(threads):
    with pytest.raises(IndexError):
        for_each([0, 1].__getitem__, [0, 1, 2, 0, 1], threads)
