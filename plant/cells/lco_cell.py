"""The graphite/LiCoO2 cell of Jiang et al. (2022), for 1 m² of electrode, as PyBaMM parameters.
The figures are LIONSIMBA's (Torchio et al. 2016)."""

from typing import Any

ANODE_WINDOW = (0.01429, 0.8551)  # stoichiometry at SOC 0 and 1
CATHODE_WINDOW = (0.99174, 0.4955)
# Not given in the paper: fitted to its charging times.
HEAT_TRANSFER_W_M2K = 0.1
_FARADAY_C_MOL = 96485.33212
CAPACITY_C = _FARADAY_C_MOL * 30555 * 88e-6 * (1 - 0.485 - 0.0326) * (0.8551 - 0.01429)


def _polynomial(x: Any, *by_rising_power: float) -> Any:
    total = 0 * x
    for coefficient in reversed(by_rising_power):
        total = total * x + coefficient
    return total


def _cathode_V(x: Any) -> Any:
    numerator = _polynomial(x * x, -4.656, 88.669, -401.119, 342.909, -462.471, 433.434)
    return numerator / _polynomial(x * x, -1, 18.933, -79.532, 37.311, -73.083, 95.96)


def _cathode_V_K(x: Any) -> Any:
    numerator = _polynomial(x, 0.199521039, -0.928373822, 1.364550689, -0.611544894)
    return (
        -1e-3 * numerator / _polynomial(x, 1, -5.661479887, 11.47636191, -9.824312136, 3.048755063)
    )


# fmt: off
def _anode_V_K(x: Any) -> Any:
    numerator = _polynomial(x, 0.005269056, 3.299265709, -91.79325798, 1004.911008, -5812.278127,
                            19329.7549, -37147.8947, 38379.18127, -16515.05308)
    denominator = _polynomial(x, 1, -48.09287227, 1017.234804, -10481.80419, 59431.3,
                              -195881.6488, 374577.3152, -385821.1607, 165705.8597)
    return 1e-3 * numerator / denominator
# fmt: on


def _conductivity_S_m(c: Any, temp_K: Any) -> Any:
    terms = (-10.5, 0.668e-3, 0.494e-6), (0.074, -1.78e-5, -8.86e-10), (-6.96e-5, 2.8e-8)
    return 1e-4 * c * _polynomial(temp_K, *(_polynomial(c, *each) for each in terms)) ** 2


def parameter_values(pybamm: Any, soc: float, first_degC: float, ambient_degC: float) -> Any:
    def arrhenius(temp_K: Any) -> Any:
        return pybamm.exp(5000 / pybamm.constants.R * (1 / 298.15 - 1 / temp_K))

    def anode_V(x: Any) -> Any:
        ends = 0.2808 * pybamm.exp(0.9 - 15 * x) - 0.7984 * pybamm.exp(0.4465 * x - 0.4108)
        return 0.7222 + 0.1387 * x + 0.029 * x**0.5 - 0.0172 / x + 0.0019 / x**1.5 + ends

    def electrode(side: str, window: tuple[float, float], *figures: Any) -> dict[str, Any]:
        thickness_m, porosity, filler, most, diffusivity, rate, potential, entropic = figures
        first = most * (window[0] + soc * (window[1] - window[0]))
        return {
            f"{side} electrode thickness [m]": thickness_m,
            f"{side} electrode porosity": porosity,
            f"{side} electrode active material volume fraction": 1 - porosity - filler,
            f"Maximum concentration in {side.lower()} electrode [mol.m-3]": most,
            f"Initial concentration in {side.lower()} electrode [mol.m-3]": first,
            f"{side} particle radius [m]": 2e-6,
            f"{side} particle diffusivity [m2.s-1]": lambda x, t: diffusivity * arrhenius(t),
            f"{side} electrode exchange-current density [A.m-2]": lambda c_e, c_s, c_max, t: (
                _FARADAY_C_MOL * rate * arrhenius(t) * (c_e * c_s * (c_max - c_s)) ** 0.5
            ),
            f"{side} electrode OCP [V]": potential,
            f"{side} electrode OCP entropic change [V.K-1]": entropic,
            f"{side} electrode conductivity [S.m-1]": 100,
            f"{side} electrode Bruggeman coefficient (electrolyte)": 4,
            f"{side} electrode Bruggeman coefficient (electrode)": 1,
            f"{side} electrode density [kg.m-3]": 2500,
            f"{side} electrode specific heat capacity [J.kg-1.K-1]": 700,
            f"{side} current collector thickness [m]": 10e-6,
        }

    values = pybamm.ParameterValues("Marquis2019")  # for the names that have no effect here
    values.update(
        electrode(
            "Negative",
            ANODE_WINDOW,
            88e-6,
            0.485,
            0.0326,
            30555,
            3.9e-14,
            5.031e-11,
            anode_V,
            _anode_V_K,
        )
        | electrode(
            "Positive",
            CATHODE_WINDOW,
            80e-6,
            0.385,
            0.025,
            51554,
            1e-14,
            2.334e-11,
            _cathode_V,
            _cathode_V_K,
        )
        | {
            "Separator thickness [m]": 25e-6,
            "Separator porosity": 0.724,
            "Separator Bruggeman coefficient (electrolyte)": 4,
            "Separator density [kg.m-3]": 1100,
            "Separator specific heat capacity [J.kg-1.K-1]": 700,
            "Positive current collector density [kg.m-3]": 2700,
            "Positive current collector specific heat capacity [J.kg-1.K-1]": 897,
            "Negative current collector density [kg.m-3]": 8940,
            "Negative current collector specific heat capacity [J.kg-1.K-1]": 385,
            "Initial concentration in electrolyte [mol.m-3]": 1000,
            "Cation transference number": 0.364,
            "Thermodynamic factor": 1,
            "Electrolyte conductivity [S.m-1]": _conductivity_S_m,
            "Electrolyte diffusivity [m2.s-1]": lambda c, t: (
                1e-4 * 10 ** (-4.43 - 54 / (t - 229 - 5e-3 * c) - 0.22e-3 * c)
            ),
            "Electrode height [m]": 1,
            "Electrode width [m]": 1,
            "Nominal cell capacity [A.h]": CAPACITY_C / 3600,
            "Cell volume [m3]": 213e-6,
            "Cell cooling surface area [m2]": 2,
            "Total heat transfer coefficient [W.m-2.K-1]": HEAT_TRANSFER_W_M2K,
            "Reference temperature [K]": 298.15,
            "Initial temperature [K]": first_degC + 273.15,
            "Ambient temperature [K]": ambient_degC + 273.15,
            "Lower voltage cut-off [V]": 2,
            "Upper voltage cut-off [V]": 5,
        }
    )
    return values
