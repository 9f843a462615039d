"""The whole method in plain loops. It shares no code with the product, and None is unknown."""

USABILITY = {"none": (0.87, 0.13, 0), "yield": (0.22, 0.25, 0.53), "collapse": (0, 0.02, 0.98)}
TOLERANCE = {"good": (0.9, 0.8), "bad": (0.4, 0.3)}
TREES = ("displacement", "shelter_seeking", "health")


def children(node):
    return [child for child in node.values() if isinstance(child, dict)]


def node_score(node, district, districts):
    if "column" in node:
        value = district[node["column"]]
        known = [other[node["column"]] for other in districts if other[node["column"]] is not None]
        if value is None:
            return None
        scaled = 0.5 if min(known) == max(known) else (value - min(known)) / (max(known) - min(known))
        return scaled if node["direction"] == "higher" else 1 - scaled
    total = mass = 0
    for child in children(node):
        score = node_score(child, district, districts)
        if score is not None:
            total, mass = total + child["weight"] * score, mass + child["weight"]
    return total / mass if mass else None


def node_coverage(node, district):
    if "column" in node:
        return district[node["column"]] is not None
    mass = sum(child["weight"] for child in children(node))
    return sum(child["weight"] * node_coverage(child, district) for child in children(node)) / mass


def mean_by_population(values, districts):
    pairs = [(value, one["population"] or 0) for value, one in zip(values, districts, strict=True) if value is not None]
    residents = sum(people for _, people in pairs)
    return sum(value * people for value, people in pairs) / residents if residents else None


def tree_scores(tree, districts):
    scores = [node_score(tree, district, districts) for district in districts]
    known = [score for score in scores if score is not None]
    mean = mean_by_population(scores, districts)
    if mean is None:
        mean = sum(known) / len(known) if known else 0
    return [mean if score is None else score for score in scores]


def uninhabitable(shares, district, weather):
    water, power = (min(district[utility] or 0, 1) for utility in ("water", "power"))
    losses = [(min(water, power), 1), (abs(water - power), 0.5)]  # (share of households, their utility loss)
    failing = [sum(share for share, loss in losses if loss >= limit) for limit in TOLERANCE[weather]]
    lost = 0
    for state, (fully, partly, unusable) in USABILITY.items():
        lost += shares[state] * (fully * failing[0] + partly * failing[1] + unusable)
    return lost + district["evacuated"] * (1 - lost)


def figures(districts, criteria, weather, rule, rate):
    leave, lack, health = (tree_scores(criteria[tree], districts) for tree in TREES)
    both = criteria["displacement"]["weight"] + criteria["shelter_seeking"]["weight"]
    w_d, w_s = criteria["displacement"]["weight"] / both, criteria["shelter_seeking"]["weight"] / both
    m_bar = mean_by_population([(1 + d) * (w_d + w_s * s) for d, s in zip(leave, lack, strict=True)], districts)

    rows = []
    for at, district in enumerate(districts):
        people = district["population"]
        if people is None or (people and district["collapse"] is None):
            rows.append(None)
            continue
        deaths = injured = ubi = 0
        if people:
            homes = district["none"] + district["yield"] + district["collapse"]
            shares = {state: district[state] / homes for state in USABILITY}
            indoors = people * district["occupancy"]
            deaths = shares["collapse"] * 0.075 * 0.1 * indoors if district["deaths"] is None else district["deaths"]
            injured = (shares["collapse"] * 0.075 * 0.2 + shares["yield"] * 0.00035) * indoors
            ubi = max(0, uninhabitable(shares, district, weather) - deaths / people)
        de, ssi = district["evacuation_factor"] * leave[at], district["shelter_access"] * lack[at]
        dpi, factor = ubi * (1 + de), district["care_barrier"] * health[at]
        sni = dpi * (w_d + w_s * ssi) if rule == "product" else w_d * dpi + w_s * ssi
        relative = (1 + de) * (w_d + w_s * lack[at]) / m_bar if m_bar else 1
        rows.append(
            {
                "deaths": deaths,
                "injured": injured,
                "displaced": ubi * people,
                "shelter_seekers": ubi * people * min(1, rate * relative),
                "shelter_seekers_low": ubi * people * min(1, 0.05 * relative),
                "shelter_seekers_high": ubi * people * min(1, 0.62 * relative),
                "uninhabitable_index": ubi,
                "evacuation_index": de,
                "displaced_index": dpi,
                "shelter_seeking_index": ssi,
                "shelter_needs_index": sni if people else 0,
                "impact_factor": factor,
                "health_impact_index": deaths / people * (1 + factor) if people else 0,
                "coverage": sum(node_coverage(criteria[tree], district) for tree in TREES) / 3,
            }
        )
    return rows
