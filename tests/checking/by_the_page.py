"""A second checker, which follows docs/reference/proof.md and imports nothing of fastjrra.

It searches each link on ever finer grids, so it finds L to several digits, but proves nothing.
"""

import numpy as np


def link_value(c, least, most, price, bits, gamma, on_time, on_energy):
    """V, from above. `least`, `most` and `price` each hold bandwidth, then power."""
    watts_per_mhz = c * (2.0**bits - 1)
    least = np.array([max(least[0], least[1] / watts_per_mhz), least[1]])
    best = price @ least
    ends = np.log([np.maximum(least, 1e-9 * most), most])
    low, high = ends
    for points in (150, 40, 40, 40, 40, 40):
        u, v = np.linspace(low, high, points).T
        mhz = np.exp(u)[:, None]
        watts = np.minimum(np.exp(v), mhz * watts_per_mhz)
        tau = np.log(2) / (mhz * np.log1p(watts / (c * mhz)))
        loss = tau[..., None] * (on_time + watts[..., None] * on_energy) - gamma
        value = price[0] * mhz + price[1] * watts + np.minimum(loss, 0).sum(-1)
        value[(loss >= 0).all(-1)] = np.inf  # no better than idling, and would hide a dip
        i, j = np.unravel_index(value.argmin(), value.shape)
        best, reach = min(best, value[i, j]), 4 * (high - low) / points
        centre = np.array([u[i], v[j]])
        low, high = np.clip([centre - reach, centre + reach], *ends)
    return best


def first_inequality(z):
    """A, B and L, such that every plan has A · delay + B · energy ≥ L by the first tree."""
    tail, head, mbit, b = (
        z["link_source"],
        z["link_target"],
        z["demand_mbit"],
        z["energy_weight"][0],
    )
    c = 10 ** ((z["noise_dbm_hz"] + z["snr_gap_db"] + 30) / 10) / z["gain"]
    rows, gate_prices, sums = iter(range(len(z["branching"]))), iter(z["gate_price"]), []
    keys = "potential", "delay_price", "bandwidth_price", "power_price"
    sets = zip(*(z[key].astype(float) for key in keys), strict=True)

    def lagrangian(least, most, gates):
        potential, theta, omega, pi = next(sets)
        gamma, each = potential[head] - potential[tail], range(len(mbit))
        total = (potential[z["demand_target"], each] - potential[z["demand_source"], each]).sum()
        total -= omega * z["bandwidth_mhz"] + pi @ z["max_power_w"]
        for row, second in gates:
            mu = next(gate_prices)
            gamma[head == z["place"][row], z["demand"][row]] += mu if second else -mu
            total += mu if second else 0
        for row, _ in reversed(gates if b > 0 else []):
            theta[z["demand"][row]] = z["value"][row]
        sums.append(theta.sum())
        bids = mbit * (theta + b * z["circuit_power_w"]), mbit * b / z["amplifier_efficiency"]
        for e, sender in enumerate(tail):
            price, bits = np.array([omega, pi[sender]]), z["max_bits_per_hz"]
            total += link_value(c[e], least[e], most[e], price, bits, gamma[e], *bids)
        return total

    def bound(least, most, gates):
        row = next(rows)
        kind, place, value = z["branching"][row], z["place"][row], z["value"][row]
        own = lagrangian(least, most, gates) if z["has_multipliers"][row] else 0
        if kind == 0:
            return own
        if kind == 3:
            return max(own, min([bound(least, most, [*gates, (row, side)]) for side in (0, 1)]))
        raised, lowered, at = least.copy(), most.copy(), (place, kind - 1)
        raised[at], lowered[at] = max(least[at], value), min(most[at], value)
        return max(own, min(bound(least, lowered, gates), bound(raised, most, gates)))

    most = np.array([(z["bandwidth_mhz"], z["max_power_w"][sender]) for sender in tail])
    least = bound(np.zeros(most.shape), most, [])
    return max(sums), b, least
