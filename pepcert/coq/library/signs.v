(** The signs that a number can have: negative, zero, positive. *)
Inductive signs := Signs (below at_zero above : bool).
Definition signed (s : signs) (x : R) :=
  let (n, z, p) := s in (n = true /\ x < 0) \/ (z = true /\ x = 0) \/ (p = true /\ 0 < x).
Definition signs_of (n : Z) := Signs (Z.ltb n 0) (Z.eqb n 0) (Z.ltb 0 n).
Local Open Scope bool_scope.
Definition sum_signs s t :=
  let (a, b, c) := s : signs in let (d, e, f) := t : signs in
  Signs (a || d) (b && e || a && f || c && d) (c || f).
Definition product_signs s t :=
  let (a, b, c) := s : signs in let (d, e, f) := t : signs in
  Signs (a && f || c && d) (b || e) (a && d || c && f).
Definition common s t :=
  let (a, b, c) := s : signs in let (d, e, f) := t : signs in Signs (a && d) (b && e) (c && f).
Definition opposite s := let (a, b, c) := s : signs in Signs c b a.
Definition square_signs s := let (a, b, c) := s : signs in Signs false b (a || c).
Definition within s t :=
  let (a, b, c) := s : signs in let (d, e, f) := t : signs in implb a d && implb b e && implb c f.

Ltac each_sign := intros; repeat match goal with
  | s : signs |- _ => destruct s
  | H : signed _ _ |- _ => destruct H as [[-> H]|[[-> H]|[-> H]]]
  end; cbn; rewrite ?Bool.orb_true_r, ?Bool.andb_true_r.
Ltac one_sign := solve [left; split; [easy|nra] | right; left; split; [easy|nra] | right; right; split; [easy|nra]].

Lemma any_sign x : signed (Signs true true true) x.
Proof. cbn. destruct (Rtotal_order x 0) as [|[|]]; auto. Qed.
Lemma sign_whole n : signed (signs_of n) (IZR n).
Proof. destruct n; cbn; auto; [right; right|left]; split; try easy; now apply IZR_lt. Qed.
Lemma sign_sum {s t x y} : signed s x -> signed t y -> signed (sum_signs s t) (x + y).
Proof. each_sign; try one_sign; destruct (Rtotal_order (x + y) 0) as [|[|]]; one_sign. Qed.
Lemma sign_product {s t x y} : signed s x -> signed t y -> signed (product_signs s t) (x * y).
Proof. each_sign; one_sign. Qed.
Lemma sign_minus {s x} : signed s x -> signed (opposite s) (- x).
Proof. each_sign; one_sign. Qed.
Lemma sign_square {s x} : signed s x -> signed (square_signs s) (x ^ 2).
Proof. each_sign; one_sign. Qed.
Lemma sign_inverse {s x} : signed s x -> signed s (1 / x).
Proof.
  unfold Rdiv. rewrite Rmult_1_l. each_sign; subst; auto using Rinv_0, Rinv_lt_0_compat, Rinv_0_lt_compat.
Qed.
Lemma sign_number n d : signed (signs_of n) (IZR n / IZR (Zpos d)).
Proof.
  assert (0 < / IZR (Zpos d)) by now apply Rinv_0_lt_compat, IZR_lt.
  generalize (signs_of n) (sign_whole n). unfold Rdiv. each_sign; one_sign.
Qed.
Lemma sign_both {s t x y} : signed s x -> signed t y -> x = y -> signed (common s t) x.
Proof. each_sign; try (exfalso; lra); auto. Qed.
Lemma sign_same {s x} y : signed s x -> x = y -> signed s y.
Proof. now intros H <-. Qed.
Lemma sign_within {s x} t : signed s x -> within s t = true -> signed t x.
Proof.
  destruct s, t. intros H [[A B]%andb_prop C]%andb_prop.
  destruct H as [[-> H]|[[-> H]|[-> H]]]; cbn in *; auto.
Qed.

Ltac listed := cbn; intuition (discriminate || lra).
Lemma from_lt {a b} : a < b -> signed (Signs false false true) (b - a).
Proof. intro. right. right. split; [easy|lra]. Qed.
Lemma from_eq {a b} : a = b -> signed (Signs false true false) (a - b).
Proof. intro. right. left. split; [easy|lra]. Qed.
Lemma from_le {a b} : a <= b -> signed (Signs false true true) (b - a).
Proof. intros [|]; right; [right|left]; split; (easy || lra). Qed.
Lemma from_ne {a b} : a <> b -> signed (Signs true false true) (a - b).
Proof. intros [|]%Rdichotomy; [left|right; right]; split; (easy || lra). Qed.
Lemma to_lt {s x} : signed s x -> within s (Signs false false true) = true -> 0 < x.
Proof. intros H W. generalize (sign_within _ H W). clear. listed. Qed.
Lemma to_le {s x} : signed s x -> within s (Signs false true true) = true -> 0 <= x.
Proof. intros H W. generalize (sign_within _ H W). clear. listed. Qed.
Lemma to_ne {s x} : signed s x -> within s (Signs true false true) = true -> x <> 0.
Proof. intros H W. generalize (sign_within _ H W). clear. listed. Qed.
Lemma no_sign {s x} : signed s x -> within s (Signs false false false) = true -> False.
Proof. intros H W. generalize (sign_within _ H W). clear. listed. Qed.

Lemma factor_of {x} p r : x <> 0 -> x = p * r -> p <> 0.
Proof. intros N -> ->. lra. Qed.
Lemma ordered {x} a b : 0 <= x -> x = b - a -> a <= b.
Proof. lra. Qed.
Lemma positive_as {x} a : 0 < x -> x = a -> 0 < a.
Proof. lra. Qed.
Lemma from_one {k} : (1 <= k)%nat -> 1 <= INR k.
Proof. apply (le_INR 1). Qed.
Lemma three_ways {P : Prop} {x} : (0 < x -> P) -> (x < 0 -> P) -> (x = 0 -> P) -> P.
Proof. destruct (Rtotal_order x 0) as [|[|]]; auto. Qed.
Lemma three_cases {A} (P : A -> Prop) x a b c :
  (0 < x -> P a) -> (x < 0 -> P b) -> (x = 0 -> P c) -> P (by_sign x a b c).
Proof. intros ? ? Z. unfold by_sign. repeat destruct Rlt_dec; auto. apply Z. lra. Qed.
