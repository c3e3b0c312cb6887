"""random_documents.py SEED COUNT prints random YAML with PyYAML's canonical form."""
import datetime as dt, json, random, sys, yaml

r = random.Random(int(sys.argv[1]))
PLAIN = ["word", "a" * 30, " ", " ", " ", "x"]
ODD = PLAIN + ["yes", "1.0", "010", "~", "-", "?", ":", "#", "'", '"', "\\", "\n", "---", "2025-01-31", "=", "<<", ","]
WILD = ODD + ["é", "\t", "\u2028", "\U0001F600", "\x85", "\0", "\xa0"]


def text():
    return "".join(r.choices(r.choice([PLAIN, ODD, WILD]), k=r.choice([0, 1, 2, 5, 40])))


def scalar():
    zone = r.choice([None, dt.timezone.utc, dt.timezone(dt.timedelta(minutes=-90))])
    return r.choice([text(), text(), text(), None, r.random() < .5, r.randint(-10**30, 10**30), r.random() * 10.0 ** r.randint(-20, 20),
                     10.0 ** r.randint(-20, 20), dt.date(2025, 1, r.randint(1, 31)), dt.datetime(2025, 1, 2, 3, 4, 5, r.choice([0, 60]), zone)])


def value(depth, made, kind=None):
    kind = kind or r.choice("sssslma" if depth < 4 else "s")
    if kind == "s" or kind == "a":
        return r.choice(made) if kind == "a" and made else scalar()
    items = [value(depth + 1, made) for _ in range(r.randint(0, 4))]
    made.append(items if kind == "l" else {r.choice([text, text, text, scalar])(): item for item in items})
    return made[-1]


pairs = []
for _ in range(int(sys.argv[2])):
    source = yaml.safe_dump(value(0, [], "m"), sort_keys=False, width=r.choice([40, 1000]))
    pairs.append({"yaml": source, "canonical": yaml.safe_dump(yaml.safe_load(source), sort_keys=True, allow_unicode=False)})
json.dump(pairs, sys.stdout)
