"""Draw a calibration board, to print at its true size."""

import argparse
from pathlib import Path

from rovi_arm_calibration.drawing.printing import PAPERS_MM, board_pdf
from rovi_arm_calibration.model.board import DEFAULT_BOARD, parse_board
from rovi_core.errors import InputError
from rovi_core.writers.outputs import ResultFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "board",
        nargs="?",
        default=DEFAULT_BOARD,
        help=f"default {DEFAULT_BOARD}; or chessboard:9x6:25mm, aruco:0:100mm or apriltag:0:100mm",
    )
    parser.add_argument("-o", "--out", type=Path, default=Path("board.pdf"), metavar="PDF")
    parser.add_argument("--paper", type=str.lower, choices=PAPERS_MM, default="a4")


def run(arguments: argparse.Namespace) -> int:
    board, path = parse_board(arguments.board), arguments.out
    if path.suffix.lower() != ".pdf":
        raise InputError(f"{path}: only a PDF keeps its size in print; end the name in .pdf")
    ResultFiles("board", [path]).write({path: board_pdf(board, arguments.paper)})
    width, height = 1000 * board.size_m
    print(f"{path}: {board}, {width:g} x {height:g} mm. Print it at 100%, and glue it flat.")
    return 0
