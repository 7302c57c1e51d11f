"""The drag coefficient: GOST R 25645.166-2004, Appendix B; GOST 25645.115-84, Appendix 2."""
