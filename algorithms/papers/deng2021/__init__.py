"""HEDA-VNS and its rivals (Deng et al. 2021)."""
