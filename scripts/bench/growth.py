"""How many times as long the shop's decoders take for ten times the jobs, on the same machines."""

from harness import hardware, parser
from ratios import growth

import jaxsched

SHOPS = {"machines alone": {}, "setups": {"families": 6}}


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--jobs", type=int, default=40, help="in the smaller shop")
    jobs = arguments.parse_args().jobs
    print(hardware())
    for name, settings in SHOPS.items():
        shops = [jaxsched.generate("flexible", jobs=count, machines=10, **settings) for count in (jobs, 10 * jobs)]
        for decoder in ("append", "insertion"):
            print(f"\n{name}, {decoder}:", end="")
            growth(*(shop.with_decoder(decoder) for shop in shops))


if __name__ == "__main__":
    main()
