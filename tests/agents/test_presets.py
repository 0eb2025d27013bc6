import pytest

from cpsych import InputError
from cpsych.agents.presets import Algorithm, Traits, check_roster, parse_agents


def test_presets_are_found_in_any_case_and_own_agents_beside_them():
    preset, own = parse_agents("bvftd, wary = 1:2:0.9:3,")
    assert (preset.name, preset.traits, preset.jitter) == ("bvFTD", (0.5, 100, 0.5, 1), (0.1, 10, 0.1, 0.1))
    assert (own.name, own.algorithm, max(own.jitter)) == ("wary", Algorithm.SQL, 0)
    assert own.traits == Traits(lambda_pos=1, w_pos=2, lambda_neg=0.9, w_neg=3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("ADHS", 'Did you mean "ADHD"'),
        ("x=1:1:1", "NAME=lambda_pos:w_pos:lambda_neg:w_neg"),
        ("x=1:1:1:much", "Cannot read"),
        ("x=2:1:1:1", "lambda_pos = 2"),
        ("x=1:nan:1:1", "w_pos = nan"),
        ("x=1:1:1:-1", "w_neg = -1"),
        ("=1:1:1:1", "Give it a name"),
        ("QL=1:1:1:1", "is taken"),
        ("QL,ql", 'Two agents are called "QL"'),
        ("", "0 agents"),
        ([f"a{number}=1:1:1:1" for number in range(41)], "41 agents"),
    ],
)
def test_a_wrong_line_up_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        check_roster([agent.name for agent in parse_agents(given)])
