import {
  keepPreviousData,
  QueryClient,
  useInfiniteQuery,
  useMutation,
  useQuery,
  useSuspenseQuery,
} from "@tanstack/react-query";
import { from, insert } from "querygate";
import { createQueryOptions } from "querygate/tanstack";
import { connect, type Team, tables } from "../sdk/generated/client.ts";
import { type } from "./exact.ts";

const queryClient = new QueryClient();
const api = createQueryOptions(connect({ url: "" }), queryClient, { user: () => null });
const teams = from(tables.team);

export function useEveryOption() {
  type(useQuery(api.query(teams)).data).is<Team[] | undefined>();
  type(useQuery({ ...api.query(teams.count()), placeholderData: keepPreviousData }).data).is<number | undefined>();
  type(useSuspenseQuery(api.query(teams.first())).data).is<Team | null>();
  type(queryClient.getQueryData(api.query(teams).queryKey)).is<Team[] | undefined>();
  type(useInfiniteQuery(api.infiniteQuery(teams, { size: 10 })).data?.pages[0]?.rows).is<Team[] | undefined>();
  type(useInfiniteQuery(api.infiniteQuery(teams, { size: 10, total: true })).data?.pages[0]?.total).is<
    number | undefined
  >();

  const add = useMutation(api.mutation((name: string) => insert(tables.team).values({ name }).returning().one()));
  type(add.data).is<Team | undefined>();
  // @ts-expect-error
  add.mutate(1);
}
