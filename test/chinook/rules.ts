import * as z from "zod";
import type { Untyped } from "../support/gateway.ts";

const staff = (_: Untyped, user: Untyped) => user.role.eq("staff");
const own = (row: Untyped, user: Untyped) => row.customerId.eq(user.customerId);
const ownOrStaff = (row: Untyped, user: Untyped) => own(row, user).or(staff(row, user));
const onOwnInvoice = (line: Untyped, user: Untyped) =>
  line
    .invoice()
    .where((i: Untyped) => own(i, user))
    .exists();
const keptByStaff = { read: true, insert: staff, update: staff, delete: staff };

/** A music shop's policy, for `definePolicy` with either dialect's schema. `mediaType` is left out on purpose. */
export const chinookRules: Untyped = {
  claims: z.object({ customerId: z.number().optional(), role: z.enum(["customer", "staff"]) }),
  tables: {
    album: keptByStaff,
    artist: keptByStaff,
    genre: keptByStaff,
    track: keptByStaff,
    playlist: keptByStaff,
    playlistTrack: keptByStaff,
    employee: { read: staff },
    customer: { read: true, columns: { phone: false, email: own }, update: { where: own, columns: ["email", "city"] } },
    invoice: {
      read: ownOrStaff,
      insert: { columns: ["invoiceDate", "total"], set: (user: Untyped) => ({ customerId: user.customerId }) },
    },
    invoiceLine: {
      read: (line: Untyped, user: Untyped) => onOwnInvoice(line, user).or(staff(line, user)),
      insert: onOwnInvoice,
    },
  },
};
