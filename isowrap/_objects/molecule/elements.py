"""The elements, and formulas in Hill's order."""

from collections.abc import Mapping

_TABLE = """* H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn
Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd
Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf
Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og"""

#: The symbol for each atomic number. 0 is ``*``, the wildcard atom of SMILES.
SYMBOLS = tuple(_TABLE.split())
#: The atomic number for each symbol.
NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)}


def hill_formula(counts: Mapping[str, int]) -> str:
    """Carbon, hydrogen, and the rest by the alphabet; without carbon, all by the alphabet."""
    first = ("C", "H") if counts.get("C") else ()
    order = [*first, *sorted(set(counts).difference(first))]
    return "".join(f"{s}{counts[s]}" if counts[s] > 1 else s for s in order if counts.get(s))
