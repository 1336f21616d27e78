import {addMonths, differenceInBusinessDays, format, formatDistance} from "date-fns"
import {de} from "date-fns/locale/de"

const day = new Date(2024, 0, 31, 12)
console.log(format(addMonths(day, 1), "PPPP", {locale: de}), formatDistance(day, new Date(2021, 5, 1)))
console.log(differenceInBusinessDays(day, new Date(2024, 0, 1, 12)))
