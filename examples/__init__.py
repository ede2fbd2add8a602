"""The experiments of Fitschen, Laus and Steidl, on colorot's public interface.

Each module has ``experiment(grid)``, which returns labelled arrays, and ``figure(results)``, which
lays them out. ``python -m examples`` draws them all and ``python -m examples.NAME`` draws one.
"""
