from lshaped.support.backoff import Backoff


def turns_taken(backoff, turns):
    """When every try fails."""
    taken = []
    for turn in range(turns):
        if backoff.is_due():
            taken.append(turn)
            backoff.fail()
    return taken


def test_the_wait_doubles_up_to_a_limit():
    assert turns_taken(Backoff(), 110) == [0, 1, 2, 5, 10, 19, 36, 69, 102]


def test_a_success_wipes_the_record():
    backoff = Backoff()
    turns_taken(backoff, 20)
    backoff.succeed()
    assert turns_taken(backoff, 4) == [0, 1, 2]
